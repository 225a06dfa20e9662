"""NetBox and Nautobot over their REST APIs, with a token that may only read."""
