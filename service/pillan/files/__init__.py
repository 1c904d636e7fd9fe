"""Reading a user's file as text, writing a file whole or not at all, and locking one."""
