"""Separable convex allocation of one resource."""
