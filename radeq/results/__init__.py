"""Results: their variables, the dataset, and the files and pictures made from it."""
