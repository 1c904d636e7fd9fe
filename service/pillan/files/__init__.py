"""Reading a user's file as text, and writing a file whole or not at all."""
