"""What any failure cuts off. Arrays in, arrays out; docs/evaluator.md explains the method."""
