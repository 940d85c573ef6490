"""The largest inputs accepted. docs/case-file.md lists them."""

FILE_BYTES = 10_000_000
FORMULA_LENGTH = 2_000
FORMULA_NESTING = 50
UNIT_LENGTH = 100
TABLE_ROWS = 100_000
CELLS = 4_000
POINTS = 100_000
ANGLES = 2_000
INTENSITIES = 1_000_000  # angles × points × bands
BANDS = 500
LAYERS = 64
THINNEST_LAYER = 1e-12  # of the whole thickness
LEGENDRE_TERMS = 2_000
ASYMMETRY = 0.99
SWEEP_CASES = 100_000
SWEEP_KEYS = 16
RESULT_VALUES = 50_000_000  # in any one variable
OPTICAL_THICKNESS = 1e9
TEMPERATURE = 1e9
MAGNITUDE = 1e30  # of any other number
INDEX = (1e-3, 1e3)
WAVELENGTH = (1e-7, 1e9)  # µm
WAVELENGTHS = 2_000  # in the output
BEAM_ANGLE = 89.9999
TIMES = 20_000
VALUES_IN_TIME = 10_000_000  # in any one variable of one run
