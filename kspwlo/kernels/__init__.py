"""The compiled parts that algorithms share: heaps, trees, labels and routes."""
