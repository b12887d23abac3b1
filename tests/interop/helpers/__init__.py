"""Clients, fixtures and generators that the tests share."""
