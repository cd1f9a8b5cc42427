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

	errNone = errors.New("there is no")
)

// Survey lists the proofs, the temporal ones and the witnesses of a folder. It fails unless every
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
	liveFiles, live, err := readAll(folder, "liveness")
	if err != nil && !errors.Is(err, errNone) {
		return nil, err
	}
	var problems []error
	for i, proof := range proofs {
		problems = append(problems, surveyProof(proofFiles[i], proof, witnesses)...)
		if len(proof.Liveness) > 0 {
			problems = append(problems, fmt.Errorf("%s has a temporal property, which belongs in liveness/", proofFiles[i]))
		}
	}
	for i, model := range live {
		problems = append(problems, surveyModel(liveFiles[i], model)...)
		problems = append(problems, surveyLiveness(liveFiles[i], model, witnesses)...)
		problems = append(problems, surveyExports(liveFiles[i], model, proofs)...)
	}
	for i, witness := range witnesses {
		if !slices.ContainsFunc(witness.Clauses, isClaim) {
			problems = append(problems, fmt.Errorf("%s claims nothing in an isolate named %s", witnessFiles[i], witnessIsolate))
		}
	}
	return slices.Concat(liveFiles, proofFiles, witnessFiles), errors.Join(problems...)
}

func readAll(folder fs.FS, dir string) (files []string, models []*source.Model, err error) {
	if files, err = fs.Glob(folder, dir+"/*.ivy"); len(files) == 0 {
		return nil, nil, errors.Join(fmt.Errorf("%w %s/*.ivy", errNone, dir), err)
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

func surveyModel(file string, model *source.Model) (problems []error) {
	if len(model.Interpreted) > 0 {
		problems = append(problems, fmt.Errorf("%s fixes the size of %v, which only a witness may", file, model.Interpreted))
	}
	for _, clause := range model.Clauses {
		if clause.Keyword == "invariant" && !grouped.MatchString(clause.Name) {
			problems = append(problems, fmt.Errorf("%v: %s does not match %v", clause.Place, clause.Name, grouped))
		}
	}
	return problems
}

func surveyProof(file string, proof *source.Model, witnesses []*source.Model) []error {
	problems := surveyModel(file, proof)
	var claims []string
	for _, witness := range witnesses {
		claims = append(claims, claimsUnder(proof, witness)...)
	}
	if len(claims) == 0 {
		problems = append(problems, fmt.Errorf("%s has no witness that includes all of its clauses", file))
	}
	for _, clause := range proof.Clauses {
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
		if !has(witness, clause) {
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

func has(model *source.Model, clause source.Clause) bool {
	return slices.ContainsFunc(model.Clauses, func(c source.Clause) bool { return c.Place == clause.Place })
}

// surveyExports demands that a temporal theorem allows every step of its model that the nearest safety proof does.
func surveyExports(file string, model *source.Model, proofs []*source.Model) (problems []error) {
	shared := func(proof *source.Model) int {
		return len(slices.DeleteFunc(slices.Clone(proof.Clauses), func(c source.Clause) bool { return !has(model, c) }))
	}
	nearest := slices.MaxFunc(proofs, func(a, b *source.Model) int { return shared(a) - shared(b) })
	for _, action := range nearest.Exports {
		if slices.Contains(model.Actions, action) && !slices.Contains(model.Exports, action) {
			problems = append(problems, fmt.Errorf("%s does not export %s", file, action))
		}
	}
	return problems
}

// surveyLiveness refuses a theorem that names its goal in a premise, or that nothing shows to be about some run.
func surveyLiveness(file string, model *source.Model, witnesses []*source.Model) (problems []error) {
	theorem, err := theoremOf(file, model)
	if err != nil {
		return []error{err}
	}
	for _, premise := range theorem.Premises {
		for _, name := range theorem.Goal {
			if symbol := model.Symbol(name, theorem.Place); symbol != nil && symbol.Mutable && slices.Contains(premise.Formula, name) {
				problems = append(problems, fmt.Errorf("%s: line %d: a premise speaks of %s, which is in the goal", theorem.File, premise.Line, name))
			}
		}
	}
	for _, witness := range witnesses {
		if claim, found := witness.Clause("never_" + theorem.Name); found && slices.Contains(claimsUnder(model, witness), claim.Name) {
			return append(problems, surveyRest(theorem, claim)...)
		}
	}
	return append(problems, fmt.Errorf("%v: %s has no witness never_%[2]s", theorem.Place, theorem.Name))
}

// surveyRest demands that a witness ends in a state where the run may stay for ever, and so meet the premises
// and the trigger. In such a run a temporal formula holds just if it does without its temporal words.
func surveyRest(theorem source.Liveness, claim source.Clause) (problems []error) {
	plain := func(formula []string) string {
		var words []string
		for _, word := range formula {
			if word != "globally" && word != "eventually" {
				words = append(words, strings.TrimPrefix(word, theorem.Object+"."))
			}
		}
		return strings.Join(words, " ")
	}
	for _, wanted := range append([]source.Premise{{Formula: theorem.Trigger}}, theorem.Premises...) {
		if !slices.ContainsFunc(claim.Denied(), func(conjunct []string) bool { return plain(conjunct) == plain(wanted.Formula) }) {
			problems = append(problems, fmt.Errorf("%v: %s must deny ( %s )", claim.Place, claim.Name, plain(wanted.Formula)))
		}
	}
	return problems
}
