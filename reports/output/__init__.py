"""Findings, formulas and values, written for people and for programs."""
