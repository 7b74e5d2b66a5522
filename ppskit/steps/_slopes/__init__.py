"""Steps that measure the function's slopes and follow them."""
