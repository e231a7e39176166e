package flags

import "reflect"

// fields holds values for a Spec, by the names of its fields.
type fields map[string]any

// parser is a group with flags that are not written as the Spec holds them. Those
// flags have the tag spec:"-".
type parser interface {
	parse() (fields, error)
}

// Fill copies groups of flags into a *cliqueflow.Spec, each flag to the field of
// the same name. It goes by names because that package imports this one. It panics
// if the Spec lacks a field, so that no flag can be lost on the way.
func Fill(spec any, groups ...any) error {
	for _, group := range groups {
		if err := fill(reflect.ValueOf(spec).Elem(), reflect.ValueOf(group)); err != nil {
			return err
		}
	}
	return nil
}

func fill(spec, group reflect.Value) error {
	for flag, value := range group.Fields() {
		if _, isGroup := flag.Tag.Lookup("embed"); isGroup {
			if err := fill(spec, value); err != nil {
				return err
			}
		} else if flag.Tag.Get("spec") != "-" {
			set(spec, flag.Name, value)
		}
	}
	p, hasMore := group.Interface().(parser)
	if !hasMore {
		return nil
	}
	parsed, err := p.parse()
	if err != nil {
		return err
	}
	for name, value := range parsed {
		set(spec, name, reflect.ValueOf(value))
	}
	return nil
}

func set(spec reflect.Value, name string, value reflect.Value) {
	field := spec.FieldByName(name)
	if !field.IsValid() {
		panic("the Spec has no field for the flag " + name)
	}
	field.Set(value.Convert(field.Type()))
}
