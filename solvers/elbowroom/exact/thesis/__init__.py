"""The methods of the thesis for whole runs, as its text has them."""
