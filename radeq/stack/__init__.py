"""What a case stands for, as plain data: layers with their optics by wavelength, and two faces."""
