"""Chentsov and Khachay's dynamic program over the down-closed sets of any partial order.

A state is (clusters done, last node), and layer L holds the states with L clusters done. See
Chentsov and Khachay, "An efficient method for the problem of visiting megalopolises under
precedence constraints of a special type".
"""
