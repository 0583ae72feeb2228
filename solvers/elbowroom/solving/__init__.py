"""From a problem to a checked result: the table of methods, their driver, and tidying."""
