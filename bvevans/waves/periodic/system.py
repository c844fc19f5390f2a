class TrainSystem:
    pass
