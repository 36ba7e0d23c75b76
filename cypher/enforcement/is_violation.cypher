{{bindings}}
WITH * WHERE EXISTS {
  MATCH {{pattern}}
  WHERE {{conditions}} AND [{{ids}}] = $given.ids
}
RETURN true AS violates
