dnl Libraries that only the client programs use.
