"""What joins the engines. Each study returns its result as plain data, ready for JSON."""
