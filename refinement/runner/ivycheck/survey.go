package ivycheck

import (
	"errors"
	"fmt"
	"io/fs"
	"regexp"
	"slices"
	"strings"

	"github.com/assent-go/assent/refinement/ivy/source"
)

var (
	// Kondo's taxonomy.
	grouped = regexp.MustCompile(`^(protocol|message|monotonicity|ownership)_`)
	// A soundness theorem needs a witness of a certificate, and a completeness theorem one of an alarm.
	outcomes = map[string]string{"_is_sound": "_certificate", "_is_complete": "_alarm"}
)

// Survey lists the proofs and the witnesses of a folder. It fails unless every
// invariant names its group, and every theorem has a witness that assumes all that its proof does.
func Survey(folder fs.FS) (files []string, err error) {
	proofFiles, proofs, err := readAll(folder, "proof")
	if err != nil {
		return nil, err
	}
	witnessFiles, witnesses, err := readAll(folder, "witness")
	if err != nil {
		return nil, err
	}
	var problems []error
	for i, proof := range proofs {
		problems = append(problems, surveyProof(proofFiles[i], proof, witnesses)...)
	}
	for i, witness := range witnesses {
		if !slices.ContainsFunc(witness.Clauses, isClaim) {
			problems = append(problems, fmt.Errorf("%s claims nothing in an isolate named %s", witnessFiles[i], witnessIsolate))
		}
	}
	return append(proofFiles, witnessFiles...), errors.Join(problems...)
}

func readAll(folder fs.FS, dir string) (files []string, models []*source.Model, err error) {
	if files, err = fs.Glob(folder, dir+"/*.ivy"); len(files) == 0 {
		return nil, nil, errors.Join(fmt.Errorf("there is no %s/*.ivy", dir), err)
	}
	for _, file := range files {
		model, err := source.Read(folder, file)
		if err != nil {
			return nil, nil, err
		}
		models = append(models, model)
	}
	return files, models, nil
}

func surveyProof(file string, proof *source.Model, witnesses []*source.Model) (problems []error) {
	if len(proof.Interpreted) > 0 {
		problems = append(problems, fmt.Errorf("%s fixes the size of %v, which only a witness may", file, proof.Interpreted))
	}
	var claims []string
	for _, witness := range witnesses {
		claims = append(claims, claimsUnder(proof, witness)...)
	}
	if len(claims) == 0 {
		problems = append(problems, fmt.Errorf("%s has no witness that includes all of its clauses", file))
	}
	for _, clause := range proof.Clauses {
		if clause.Keyword == "invariant" && !grouped.MatchString(clause.Name) {
			problems = append(problems, fmt.Errorf("%v: %s does not match %v", clause.Place, clause.Name, grouped))
		}
		for ending, outcome := range outcomes {
			subject, isTheorem := strings.CutSuffix(clause.Name, ending)
			wanted := "never_" + subject + outcome
			if isTheorem && !slices.ContainsFunc(claims, func(claim string) bool { return strings.HasPrefix(claim, wanted) }) {
				problems = append(problems, fmt.Errorf("%v: %s has no witness %s", clause.Place, clause.Name, wanted))
			}
		}
	}
	return problems
}

// claimsUnder lists a witness's claims, if it runs the very model that a proof is about.
func claimsUnder(proof, witness *source.Model) (claims []string) {
	for _, clause := range proof.Clauses {
		if !slices.ContainsFunc(witness.Clauses, func(c source.Clause) bool { return c.Place == clause.Place }) {
			return nil
		}
	}
	for _, clause := range witness.Clauses {
		if isClaim(clause) {
			claims = append(claims, clause.Name)
		}
	}
	return claims
}
