class Train:
    pass


def find_train():
    pass
