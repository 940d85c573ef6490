"""Radiation for a given emission: from a stack and a mesh to the `Operator`. It knows no temperature.

Write J = πI/n² for an intensity, and E = σT⁴. A ray keeps p = n sin θ. With w = √(n² − p²) it gathers the
optical depth dτ = β n dz / w, where β is the extinction, and obeys dJ/dτ = S − J, where S is the source.
The net flux is ∫ (J↑ − J↓) 2p dp. Depths are x = z/d in each layer.
"""
