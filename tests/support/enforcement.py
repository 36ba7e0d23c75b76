"""Writes against enforced rules."""

from neo4j.exceptions import ClientError


def refusal(database, *statements):
    """The message with which Neo4j refuses the statements as one transaction, or None if it commits them."""
    with database.driver.session() as session, session.begin_transaction() as transaction:
        for statement in statements:
            transaction.run(*([statement] if isinstance(statement, str) else statement)).consume()
        try:
            transaction.commit()
        except ClientError as error:
            assert "gdbplug refuses this transaction" in error.message
            return error.message
    return None


def index_names(database):
    return [row["name"] for row in database.run("SHOW RANGE INDEXES")]
