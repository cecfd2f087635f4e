"""A controller whose n channels vote, and which needs k of them."""
