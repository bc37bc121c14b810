package main

import (
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"

	"github.com/spf13/pflag"
)

const optionsVariable = "distopt_options"

// answerAMPL follows the protocol of AMPL's solvers: it reads STUB.nl and writes
// STUB.sol. The caller learns the outcome from that file, so any solve that has
// written it succeeds.
func (p *process) answerAMPL(args []string) error {
	args = slices.DeleteFunc(slices.Clone(args), func(arg string) bool { return arg == "-AMPL" || arg == "-s" })
	if len(args) == 0 {
		return errors.New("-AMPL needs the model's stub: distopt STUB -AMPL")
	}
	o := newOptions(pflag.NewFlagSet("", pflag.ContinueOnError))
	words := splitOptions(os.Getenv(optionsVariable))
	for _, arg := range args[1:] {
		if name, value, found := strings.Cut(arg, "="); found && name != "" && !strings.ContainsAny(name, " \t") {
			words = append(words, name, strings.Trim(value, `"`))
		} else {
			words = append(words, splitOptions(arg)...)
		}
	}
	for pair := range slices.Chunk(words, 2) {
		if len(pair) < 2 {
			return fmt.Errorf("the option %q has no value", pair[0])
		}
		if err := o.setKeyword(pair[0], pair[1]); err != nil {
			return fmt.Errorf("the option %s=%s: %w", pair[0], pair[1], err)
		}
	}
	stub := args[0]
	if _, err := os.Stat(stub + ".nl"); err != nil {
		stub = strings.TrimSuffix(stub, ".nl")
	}
	o.format, o.solutions = "nl", append(o.solutions, stub+".sol")
	_, err := p.solve(&job{options: o, path: stub + ".nl", group: p.group})
	return err
}

// splitOptions cuts "a=1 b 2 c='x y'" into names and values, in turn.
func splitOptions(text string) []string {
	var quote rune
	words := strings.FieldsFunc(text, func(r rune) bool {
		if r == quote {
			quote = 0
		} else if quote == 0 && (r == '"' || r == '\'') {
			quote = r
		}
		return quote == 0 && (r == '=' || r <= ' ')
	})
	for k, word := range words {
		words[k] = strings.Trim(word, `"'`)
	}
	return words
}

// setKeyword takes the name of a flag, with underscores for hyphens, or one of the
// options that scripts written for IPOPT commonly set.
func (o *options) setKeyword(name, value string) error {
	if option, found := strings.CutPrefix(name, "ipopt."); found {
		return o.flags.Set("ipopt-option", option+"="+value)
	}
	switch name = strings.ReplaceAll(strings.ToLower(name), "_", "-"); name {
	case "max-cpu-time", "max-wall-time":
		name = "time-limit"
	case "maxit":
		name = "max-iter"
	case "warm-start-init-point":
		name = "warm-start"
	case "print-level", "outlev":
		name, value = "quiet", fmt.Sprint(value == "0")
	case "wantsol", "sb": // the .sol file is always written, and there is no banner
		return nil
	}
	flag := o.flags.Lookup(name)
	if flag == nil {
		return errors.New("it is unknown: the options are the flags of distopt solve --help, and ipopt.NAME for IPOPT's own")
	}
	if flag.Value.Type() == "bool" {
		switch value {
		case "yes":
			value = "true"
		case "no":
			value = "false"
		}
	}
	return o.flags.Set(name, value)
}
