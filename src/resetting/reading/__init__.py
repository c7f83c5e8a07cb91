"""Files as people save them, turned into plain data. No physics here."""
