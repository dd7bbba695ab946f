"""Files as bytes: compression, encodings, workbooks, and output that appears only when it is whole."""
