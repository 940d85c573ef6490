"""The energy balance of every cell, and its root.

The path of Le Dez and Sadat's method runs through four files:

    enclosure.py        takes the weights S_k and U_k from `boundary`, and so gives each cell's net emission
    terms/radiation.py  makes that a term of the balance: the divergence of the radiative flux
    balance.py          sums the terms, cell by cell
    steady.py           has scipy.optimize (root.py) bring every sum to zero
"""
