"""The equations, as pure functions from fields to UFL. Units are µm, s, MPa, mA/cm² and V.

"Eq." is an equation's number in Zhao, Wang and Martínez-Pañeda (2022), arXiv:2206.14753.
A term with no number is voidpf's own, and docs/model.md explains it.
"""
