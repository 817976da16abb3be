"""What is done to a result after its fit."""
