"""Results: their variables, the dataset, and the files and summary made from it."""
