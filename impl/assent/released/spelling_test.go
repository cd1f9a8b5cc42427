package released

import (
	"fmt"
	"go/types"
	"iter"
	"strings"
)

// spell writes a type much as Go does. Unlike [types.TypeString] it sees through
// aliases, numbers the type parameters, and drops the names of other parameters.
func (l *lister) spell(t types.Type) string {
	switch t := types.Unalias(t).(type) {
	case *types.Basic:
		return types.Typ[t.Kind()].Name() // A byte is a uint8.
	case *types.Named:
		return l.nameOf(t) + enclose("[", join(t.TypeArgs().Types(), ", ", l.spell), "]")
	case *types.TypeParam:
		return fmt.Sprint("T", t.Index())
	case *types.Pointer:
		return "*" + l.spell(t.Elem())
	case *types.Slice:
		return "[]" + l.spell(t.Elem())
	case *types.Array:
		return fmt.Sprintf("[%d]%s", t.Len(), l.spell(t.Elem()))
	case *types.Map:
		return fmt.Sprintf("map[%s]%s", l.spell(t.Key()), l.spell(t.Elem()))
	case *types.Chan:
		return [...]string{types.SendRecv: "chan ", types.SendOnly: "chan<- ", types.RecvOnly: "<-chan "}[t.Dir()] + l.spell(t.Elem())
	case *types.Signature:
		return "func" + l.spellSignature(t)
	case *types.Interface:
		return l.spellInterface(t)
	case *types.Struct:
		var fields []string
		for i := range t.NumFields() {
			fields = append(fields, t.Field(i).Name()+" "+l.spellField(t, i))
		}
		return "struct{" + strings.Join(fields, "; ") + "}"
	default:
		return t.String()
	}
}

// nameOf also queues a type of ours that a program can get hold of but cannot name.
func (l *lister) nameOf(named *types.Named) string {
	declared := named.Obj()
	if !isOurs(declared) {
		return qualified(declared)
	}
	if l.names[declared] == "" {
		l.names[declared], l.waiting = "hidden."+declared.Name(), append(l.waiting, named.Origin())
	}
	return l.names[declared]
}

func (l *lister) spellSignature(signature *types.Signature) string {
	typeOf := func(variable *types.Var) string { return l.spell(variable.Type()) }
	var parameters []string
	for parameter := range signature.Params().Variables() {
		parameters = append(parameters, typeOf(parameter))
	}
	if last := len(parameters) - 1; signature.Variadic() {
		parameters[last] = "..." + strings.TrimPrefix(parameters[last], "[]")
	}
	results := join(signature.Results().Variables(), ", ", typeOf)
	if signature.Results().Len() > 1 {
		results = "(" + results + ")"
	}
	return l.spellParameters(signature.TypeParams()) + "(" + strings.Join(parameters, ", ") + ")" + enclose(" ", results, "")
}

func (l *lister) spellParameters(parameters *types.TypeParamList) string {
	return enclose("[", join(parameters.TypeParams(), ", ", func(parameter *types.TypeParam) string {
		return l.spell(parameter) + " " + l.spell(parameter.Constraint())
	}), "]")
}

func (l *lister) spellInterface(t *types.Interface) string {
	if t.Empty() {
		return "any"
	}
	elements := join(t.Methods(), "; ", func(method *types.Func) string { return method.Name() + l.spellSignature(method.Signature()) })
	if !t.IsMethodSet() {
		elements = join(t.EmbeddedTypes(), "; ", l.spell) + enclose("; ", elements, "")
	}
	return "interface{" + elements + "}"
}

func (l *lister) spellField(structure *types.Struct, i int) string {
	text := l.spell(structure.Field(i).Type()) + enclose(" `", structure.Tag(i), "`")
	if structure.Field(i).Embedded() {
		return text + ", embedded"
	}
	return text
}

func join[T any](items iter.Seq[T], separator string, spell func(T) string) string {
	var texts []string
	for item := range items {
		texts = append(texts, spell(item))
	}
	return strings.Join(texts, separator)
}

// enclose leaves an empty text empty.
func enclose(before, text, after string) string {
	if text == "" {
		return ""
	}
	return before + text + after
}
