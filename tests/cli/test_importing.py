from tests.support.cli import gdbplug, gdbplug_json


def csv_folder(folder, end):
    (folder / "nodes.csv").write_text(":ID,:LABEL,code\na,Airport,007\nb,Airport,NA\n")
    (folder / "relationships.csv").write_text(f":START_ID,:END_ID,:TYPE,km:int\na,{end},ROUTE,5\n")
    return folder


def test_import_loads_csv_files(database, neo4j_server, tmp_path):
    counts = gdbplug_json("import", csv_folder(tmp_path, "b"), env=neo4j_server.env)
    assert counts == {"nodes": 2, "relationships": 1}
    assert database.read("MATCH (a)-[r:ROUTE]->(b) RETURN [a.code, r.km, b.code] AS row") == [
        {"row": ["007", 5, "NA"]}
    ]


def test_a_dangling_relationship_is_reported_with_its_line(database, neo4j_server, tmp_path):
    result = gdbplug("import", csv_folder(tmp_path, "c"), env=neo4j_server.env)
    assert result.exit_code == 2 and "relationships.csv, line 2" in result.stderr
    assert database.read("MATCH (n) RETURN n") == []
