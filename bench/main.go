// Command bench measures logingate beside its peers, and tries it under load
// and faults. It needs Linux, and sends nothing beyond loopback.
//
//	go run .            the comparison; prints Markdown and draws a chart
//	go run . soak       mixed traffic while the list, source, config, binary and database change
//	go run . overload   slow clients and oversized input, under a cap on memory
//
// Each takes -help. docs/performance.md has the method and the results.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/logingate/logingate/bench/internal/compare"
	"github.com/logingate/logingate/bench/internal/lab"
	"github.com/logingate/logingate/bench/internal/stress"
)

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	err := run(ctx, os.Args[1:], os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

// A job is a command whose flags have been declared.
type job func(context.Context, *lab.Lab, io.Writer) error

var commands = map[string]func(*flag.FlagSet) job{"compare": compareCommand, "soak": soakCommand, "overload": overloadCommand}

func run(ctx context.Context, args []string, out io.Writer) error {
	name := "compare"
	if len(args) > 0 && commands[args[0]] != nil {
		name, args = args[0], args[1:]
	}
	flags := flag.NewFlagSet(name, flag.ExitOnError)
	job := commands[name](flags)
	if _ = flags.Parse(args); flags.NArg() > 0 { // Parse exits on an error
		return fmt.Errorf("%q is no command: give compare, soak or overload, before any flag", flags.Arg(0))
	}
	l, err := lab.Open(ctx)
	if err != nil {
		return err
	}
	defer l.Close()
	return job(ctx, l, out)
}

func compareCommand(flags *flag.FlagSet) job {
	options := compare.Options{Progress: os.Stderr}
	flags.Func("only", "run only these `comparisons`, of "+strings.Join(compare.Names(), ","), func(s string) error {
		options.Only = strings.Split(s, ",")
		return nil
	})
	flags.StringVar(&options.Against, "against", "", "measure logingate beside this `commit`, in place of its peers")
	sizes := flags.String("sizes", "1000,100000", "the `lengths` of list under which logins are measured")
	flags.IntVar(&options.Rounds, "rounds", 8, "one-second rounds for each server")
	flags.DurationVar(&options.LoadLimit, "load-limit", lab.Patience, "how long a server may take to load its list")
	chart := flags.String("chart", "performance.svg", "where to draw the chart, if logins are measured")

	return func(ctx context.Context, l *lab.Lab, out io.Writer) error {
		for text := range strings.SplitSeq(*sizes, ",") {
			size, err := strconv.Atoi(text)
			if err != nil {
				return fmt.Errorf("-sizes: %q is no number", text)
			}
			options.Sizes = append(options.Sizes, size)
		}
		report, err := compare.Run(ctx, l, options)
		if err != nil {
			return err
		}
		fmt.Fprint(out, report.Markdown())
		if svg, ok := report.Chart(); ok && options.Against == "" {
			return os.WriteFile(*chart, []byte(svg), 0o644)
		}
		return nil
	}
}

func soakCommand(flags *flag.FlagSet) job {
	d := flags.Duration("for", 3*time.Minute, "how long to run")
	return func(ctx context.Context, l *lab.Lab, out io.Writer) error { return stress.Soak(ctx, l, *d, out) }
}

func overloadCommand(flags *flag.FlagSet) job {
	d := flags.Duration("for", 90*time.Second, "how long to run; the default outlasts every time-out")
	capMiB := flags.Int("cap", 256, "the cap on the gate's memory, in `MiB`")
	return func(ctx context.Context, l *lab.Lab, out io.Writer) error {
		return stress.Overload(ctx, l, *d, *capMiB, out)
	}
}
