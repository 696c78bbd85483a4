"""Files in and out. `reading` recognises a file by its content and hands it to its reader."""
