from gdbplug.database.triggers import drop_all_triggers, drop_trigger, install_trigger, installed_triggers

STAMP = "UNWIND $createdNodes AS n SET n.stamp = $stamp"


def stamp_of_a_new_node(database):
    (created,) = database.write("CREATE (n) RETURN elementId(n) AS id")
    return database.read("MATCH (n) WHERE elementId(n) = $id RETURN n.stamp AS stamp", **created)[0]["stamp"]


def test_each_change_holds_from_the_very_next_write(apoc_database):
    for stamp in (1, 2):
        install_trigger(apoc_database, "gdbplug_stamp", STAMP, {"stamp": stamp})
        assert stamp_of_a_new_node(apoc_database) == stamp
    assert installed_triggers(apoc_database) == ["gdbplug_stamp"]
    assert drop_trigger(apoc_database, "gdbplug_stamp")
    assert stamp_of_a_new_node(apoc_database) is None
    assert not drop_trigger(apoc_database, "gdbplug_stamp")


def test_other_peoples_triggers_stay(apoc_database):
    system = apoc_database.system()
    system.write("CALL apoc.trigger.install('neo4j', 'theirs', 'RETURN 1', {})")
    try:
        install_trigger(apoc_database, "gdbplug_stamp", STAMP, {"stamp": 1})
        assert drop_all_triggers(apoc_database) == ["gdbplug_stamp"]
        assert system.write("CALL apoc.trigger.show('neo4j') YIELD name RETURN name") == [{"name": "theirs"}]
    finally:
        system.write("CALL apoc.trigger.drop('neo4j', 'theirs')")
