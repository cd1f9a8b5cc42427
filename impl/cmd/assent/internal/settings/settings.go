// Package settings gives flags their equivalents in the environment and in a file.
//
// A flag --data-dir is also the variable PREFIX_DATA_DIR, and the key data-dir.
// Each function leaves alone the flags that are already set, so the order of the
// calls is the order of precedence.
package settings

import (
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/spf13/pflag"
	"go.yaml.in/yaml/v3"
)

// MaxFileBytes bounds a file of settings.
const MaxFileBytes = 1 << 20

// FromEnvironment sets flags from variables that are not empty. A flag that may
// be repeated takes one value a line.
func FromEnvironment(flags *pflag.FlagSet, prefix string) (err error) {
	flags.VisitAll(func(flag *pflag.Flag) {
		name := prefix + "_" + strings.ToUpper(strings.ReplaceAll(flag.Name, "-", "_"))
		value := os.Getenv(name)
		if flag.Changed || value == "" || err != nil {
			return
		}
		values := []string{value}
		if _, repeats := flag.Value.(pflag.SliceValue); repeats {
			values = strings.Split(strings.TrimSpace(value), "\n")
		}
		if err = set(flag, values); err != nil {
			err = fmt.Errorf("%s: %w", name, err)
		}
	})
	return err
}

// FromFile sets flags from a YAML or JSON file. Keys that are not flags are
// errors, unless they are flags in others: several commands read one file.
func FromFile(flags *pflag.FlagSet, path string, others *pflag.FlagSet) error {
	entries, err := read(path)
	if err != nil {
		return err
	}
	seen := map[string]bool{}
	for i := 0; i < len(entries); i += 2 {
		key, value := entries[i], entries[i+1]
		name := strings.ReplaceAll(strings.ToLower(strings.TrimSpace(key.Value)), "_", "-")
		switch flag := flags.Lookup(name); {
		case seen[name]:
			err = errors.New("it is given twice")
		case flag == nil && others.Lookup(name) == nil, name == "config", name == "help":
			err = errors.New("there is no such setting")
		case flag != nil && !flag.Changed:
			err = setFromNode(flag, value)
		}
		if seen[name] = true; err != nil {
			return fmt.Errorf("%s:%d: %.60q: %w", path, key.Line, key.Value, err)
		}
	}
	return nil
}

// read returns a file's keys and values, in turn.
func read(path string) ([]*yaml.Node, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the settings: %w", err)
	}
	defer func() { _ = file.Close() }() // Nothing was written.
	limited := &io.LimitedReader{R: file, N: MaxFileBytes + 1}
	decoder := yaml.NewDecoder(limited)
	var document, second yaml.Node
	if err = decoder.Decode(&document); err == nil {
		if err = decoder.Decode(&second); err == nil && second.Content[0].Tag != "!!null" {
			err = fmt.Errorf("line %d: there is a second document", second.Line)
		}
	}
	switch {
	case limited.N == 0:
		return nil, fmt.Errorf("%s is over %d bytes, which is the limit", path, MaxFileBytes)
	case err != nil && !errors.Is(err, io.EOF):
		return nil, fmt.Errorf("%s: %w (indent with spaces, and put a value with punctuation in quotes)", path, err)
	case len(document.Content) == 0:
		return nil, nil
	case document.Content[0].Kind != yaml.MappingNode:
		return nil, fmt.Errorf(`%s:%d: the settings must be lines such as "id: a"`, path, document.Content[0].Line)
	}
	return document.Content[0].Content, nil
}

// setFromNode takes values as they are written, so that an ID of 01 or "no" stays itself.
func setFromNode(flag *pflag.Flag, node *yaml.Node) error {
	node = resolve(node)
	if err := untagged(node); err != nil {
		return err
	}
	if node.Kind == yaml.ScalarNode {
		if node.Tag == "!!null" {
			return nil
		}
		return set(flag, []string{node.Value})
	}
	if _, repeats := flag.Value.(pflag.SliceValue); !repeats {
		return errors.New("it takes one value")
	}
	var values []string
	for i, element := range node.Content {
		switch element = resolve(element); {
		case element.Kind != yaml.ScalarNode:
			return fmt.Errorf("the entry on line %d must be plain text: put it in quotes", element.Line)
		case untagged(element) != nil:
			return untagged(element)
		case node.Kind == yaml.MappingNode && i%2 == 1:
			values[len(values)-1] += "=" + element.Value
		default:
			values = append(values, element.Value)
		}
	}
	return set(flag, values)
}

// untagged catches a predicate such as !any(x) || all(y), of which YAML would drop the first word.
func untagged(node *yaml.Node) error {
	if node.Style&yaml.TaggedStyle != 0 {
		return fmt.Errorf("the value on line %d starts with !, which YAML takes for a tag: put it in quotes", node.Line)
	}
	return nil
}

func resolve(node *yaml.Node) *yaml.Node {
	if node.Kind == yaml.AliasNode {
		return node.Alias
	}
	return node
}

// truths are the spellings that people use and pflag does not know.
var truths = map[string]string{"yes": "true", "on": "true", "no": "false", "off": "false"}

func set(flag *pflag.Flag, values []string) error {
	for _, value := range values {
		if truth, found := truths[strings.ToLower(value)]; found && flag.Value.Type() == "bool" {
			value = truth
		}
		if err := flag.Value.Set(value); err != nil {
			return fmt.Errorf("%.60q will not do: %w", value, err)
		}
	}
	flag.Changed = true
	return nil
}
