package main

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"

	"github.com/assent-go/assent/refinement/mutants/quick"
)

// equivalent is a mutant that no test could tell from the original, in a model's judgement.
type equivalent struct {
	Key string `json:"key"`
	// Reason says what the fault is, and why it changes nothing.
	Reason string `json:"reason"`
}

// readEquivalents returns the reason for each key.
func readEquivalents(file string) (map[string]string, error) {
	content, err := os.ReadFile(file)
	if err != nil {
		return nil, err
	}
	var list struct {
		Equivalents []equivalent `json:"model_labelled_equivalents"`
	}
	if err := json.Unmarshal(content, &list); err != nil {
		return nil, fmt.Errorf("%s: %w", file, err)
	}
	reasons := map[string]string{}
	for i, e := range list.Equivalents {
		if e.Key == "" || e.Reason == "" || reasons[e.Key] != "" {
			return nil, fmt.Errorf("%s: entry %d needs a key of its own, and a reason", file, i+1)
		}
		reasons[e.Key] = e.Reason
	}
	return reasons, nil
}

// readResults reads a line of JSON for each trial. The last about a mutant counts.
func readResults(file string) (map[string]quick.Result, error) {
	content, err := os.ReadFile(file)
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	results, number := map[string]quick.Result{}, 0
	for line := range bytes.Lines(content) {
		var result quick.Result
		if number++; json.Unmarshal(line, &result) != nil || result.Key == "" {
			return nil, fmt.Errorf("%s:%d: this is not a result", file, number)
		}
		results[result.Key] = result
	}
	return results, nil
}

func appendResult(file string, result quick.Result) error {
	out, err := os.OpenFile(file, os.O_WRONLY|os.O_APPEND|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	return errors.Join(json.NewEncoder(out).Encode(result), out.Close())
}
