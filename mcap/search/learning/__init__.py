"""Learns a rollout policy from the model while planning.

    variables.py  keeps track of the numbers and fluents that have been met
    features.py   turns a state into features
    options.py    turns an option into a sum of what those features weigh
    scores.py     scores the options
    policy.py     chooses one by their scores
    tape.py       notes the gradient of a choice, and moves the weights along it
    training.py   improves the weights, and tests them against plain rollouts
    learner.py    does that for one worker, from decision to decision
    report.py     puts what has been learned into words

All but the last two keep to the subset of compiler/subset.py, and work on one `Memory` (memory.py).
"""
