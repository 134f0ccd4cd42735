"""The online planner and the exact solver.

One decision passes through these modules, from the top down:

    planner.py      checks what the user gives
    online.py       knows where the episode stands, and has the domain compiled for it
    controller.py   chooses among the tree search, a deep survey and a way to a goal
    settled.py      settles the horizon and the penalty of the tree search
    tree_search.py  searches within the horizon: first a survey (exact/), and then playouts (tree/)
    learning/       trains the policy that the playouts follow
    tree/root.py    shares the playouts among the actions, and picks the best
    engine.py       runs the survey and the playouts, as machine code or in Python
"""
