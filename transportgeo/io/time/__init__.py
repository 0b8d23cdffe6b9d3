"""Times: their spellings, the periods that they fall in, and the periods that are missing."""
