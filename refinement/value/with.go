package value

// With is fields @@ v, for a record: it adds some fields, or replaces them.
func (v Value) With(fields Fields) Value {
	graph := v.parts().graph
	for name, field := range fields {
		graph[String(name)] = field
	}
	return Function(graph)
}
