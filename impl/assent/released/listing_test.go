package released

import (
	"fmt"
	"go/types"
	"maps"
	"slices"
	"strings"
)

// listing is an API, as what a program can rely on: each name, and what it is.
// It leaves out what no program can notice, such as the name of a parameter or
// the package in which an alias's target lives.
type listing map[string]string

func (l listing) String() string {
	var text strings.Builder
	for _, name := range slices.Sorted(maps.Keys(l)) {
		fmt.Fprintf(&text, "%s: %s\n", name, l[name])
	}
	return text.String()
}

func parseListing(text string) listing {
	l := listing{}
	for line := range strings.Lines(text) {
		name, what, _ := strings.Cut(strings.TrimSpace(line), ": ")
		l[name] = what
	}
	return l
}

// breaks says how a later API fails a program that was written against this one.
func (l listing) breaks(later listing) (breaks []string) {
	for _, name := range slices.Sorted(maps.Keys(l)) {
		switch now, found := later[name]; {
		case !found:
			breaks = append(breaks, fmt.Sprintf("%s is gone: it was %s", name, l[name]))
		// A method of a value is a method of its pointer too.
		case now != l[name] && "pointer "+now != l[name]:
			breaks = append(breaks, fmt.Sprintf("%s has changed from %s to %s", name, l[name], now))
		}
	}
	return breaks
}

// lister makes a listing.
type lister struct {
	listing listing
	// names has the name by which a program knows each of the module's types.
	names map[*types.TypeName]string
	// waiting is the types that have a name and are not listed yet.
	waiting []*types.Named
	// sealed is the interfaces that only the module's own types can implement.
	sealed []*types.Named
}

func list(public []*types.Package) listing {
	var exported []types.Object
	for _, pkg := range public {
		for _, name := range pkg.Scope().Names() {
			if object := pkg.Scope().Lookup(name); object.Exported() {
				exported = append(exported, object)
			}
		}
	}
	l := lister{listing: listing{}, names: map[*types.TypeName]string{}}
	// A type goes by its own name if that is public, and otherwise by its first public alias.
	for _, aliases := range []bool{false, true} {
		for _, object := range exported {
			if declared, ok := object.(*types.TypeName); ok && declared.IsAlias() == aliases {
				l.christen(declared)
			}
		}
	}
	for _, object := range exported {
		l.object(object)
	}
	for i := 0; i < len(l.waiting); i++ { // Listing one type can add another.
		l.named(l.waiting[i])
	}
	return l.listing
}

func (l *lister) christen(declared *types.TypeName) {
	named, ok := types.Unalias(declared.Type()).(*types.Named)
	if !ok || !isOurs(named.Obj()) || named.TypeArgs().Len() > 0 || l.names[named.Obj()] != "" {
		return
	}
	l.names[named.Obj()], l.waiting = qualified(declared), append(l.waiting, named)
	if isSealed(named) {
		l.sealed = append(l.sealed, named)
	}
}

func (l *lister) object(object types.Object) {
	name := qualified(object)
	switch object := object.(type) {
	case *types.Const:
		l.listing[name] = fmt.Sprintf("const %s = %s", l.spell(object.Type()), object.Val().ExactString())
	case *types.Var:
		l.listing[name] = "var " + l.spell(object.Type())
	case *types.Func:
		l.listing[name] = l.spell(object.Type())
	case *types.TypeName:
		if target := l.spell(object.Type()); object.IsAlias() && target != name {
			l.listing[name] = "alias of " + target
		}
	}
}

func (l *lister) named(named *types.Named) {
	name := l.names[named.Obj()]
	l.listing[name] = "type" + l.spellParameters(named.TypeParams()) + " " + l.shape(named)
	if types.IsInterface(named) {
		l.methods(name, named, "method ")
		return
	}
	// The methods of a value overwrite those of its pointer.
	l.methods(name, types.NewPointer(named), "pointer method ")
	l.methods(name, named, "method ")
	if structure, ok := named.Underlying().(*types.Struct); ok {
		l.fields(named, structure, nil)
		if types.Comparable(named) {
			l.listing[name+" =="] = "allowed"
		}
	}
	for _, sealed := range l.sealed {
		if types.AssignableTo(types.NewPointer(instance(named)), sealed) {
			l.listing[name+" as "+l.names[sealed.Obj()]] = "allowed"
		}
	}
}

// shape spells out an interface that a program can implement, so that one more method is a change.
func (l *lister) shape(named *types.Named) string {
	if _, ok := named.Underlying().(*types.Struct); ok {
		return "struct"
	}
	if isSealed(named) {
		return "sealed interface"
	}
	return l.spell(named.Underlying())
}

func (l *lister) methods(name string, receiver types.Type, kind string) {
	for method := range types.NewMethodSet(receiver).Methods() {
		if method.Obj().Exported() {
			l.listing[name+"."+method.Obj().Name()] = kind + l.spell(method.Type())
		}
	}
}

// fields lists those of a struct that the owner is, or embeds by way of some others.
func (l *lister) fields(owner *types.Named, structure *types.Struct, through []*types.Struct) {
	for i := range structure.NumFields() {
		field := structure.Field(i)
		if selected, _, _ := types.LookupFieldOrMethod(owner, true, nil, field.Name()); field.Exported() && selected == field {
			kind := "field "
			if len(through) > 0 {
				kind = "promoted field "
			}
			l.listing[l.names[owner.Obj()]+"."+field.Name()] = kind + l.spellField(structure, i)
		}
		inner := field.Type().Underlying()
		if pointer, ok := inner.(*types.Pointer); ok {
			inner = pointer.Elem().Underlying()
		}
		if inner, ok := inner.(*types.Struct); ok && field.Embedded() && !slices.Contains(through, inner) {
			l.fields(owner, inner, append(through, inner))
		}
	}
}

// instance gives a generic type its own parameters as arguments.
func instance(named *types.Named) types.Type {
	var arguments []types.Type
	for parameter := range named.TypeParams().TypeParams() {
		arguments = append(arguments, parameter)
	}
	if len(arguments) == 0 {
		return named
	}
	instantiated, _ := types.Instantiate(nil, named, arguments, false) // Only validation can fail.
	return instantiated
}

func isSealed(named *types.Named) bool {
	methods, ok := named.Underlying().(*types.Interface)
	return ok && slices.ContainsFunc(slices.Collect(methods.Methods()), func(method *types.Func) bool { return !method.Exported() })
}

func isOurs(object types.Object) bool {
	return object.Pkg() != nil && strings.HasPrefix(object.Pkg().Path(), module)
}

func qualified(object types.Object) string {
	if object.Pkg() == nil {
		return object.Name()
	}
	return strings.TrimPrefix(object.Pkg().Path(), module) + "." + object.Name()
}
