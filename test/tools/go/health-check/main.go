// Judges an object's health as Argo CD and Flux do.
//
// It reads {"object": …, "lua": "…", "expressions": {"current": "…", …}} and prints the answers of both.
package main

import (
	"context"
	"encoding/json"
	"errors"
	"log"
	"os"

	"github.com/fluxcd/pkg/apis/kustomize"
	"github.com/fluxcd/pkg/runtime/cel"
	lua "github.com/yuin/gopher-lua"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
)

func toLua(vm *lua.LState, value any) lua.LValue {
	switch value := value.(type) {
	case bool:
		return lua.LBool(value)
	case int64:
		return lua.LNumber(value)
	case float64:
		return lua.LNumber(value)
	case string:
		return lua.LString(value)
	case []any:
		list := vm.NewTable()
		for _, item := range value {
			list.Append(toLua(vm, item))
		}
		return list
	case map[string]any:
		table := vm.NewTable()
		for key, item := range value {
			table.RawSetString(key, toLua(vm, item))
		}
		return table
	}
	return lua.LNil
}

// argoHealth runs a script in Argo CD's interpreter. As there by default, it has no string or math library.
func argoHealth(script string, object map[string]any) (status, message string, err error) {
	vm := lua.NewState(lua.Options{SkipOpenLibs: true})
	defer vm.Close()
	lua.OpenBase(vm)
	lua.OpenTable(vm)
	vm.SetTop(0)
	vm.SetGlobal("obj", toLua(vm, object))
	if err := vm.DoString(script); err != nil {
		return "", "", err
	}
	health, isTable := vm.Get(-1).(*lua.LTable)
	if !isTable {
		return "", "", errors.New("the script returned no table")
	}
	return lua.LVAsString(health.RawGetString("status")), lua.LVAsString(health.RawGetString("message")), nil
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	var input struct {
		Object      unstructured.Unstructured
		Lua         string
		Expressions kustomize.HealthCheckExpressions
	}
	check(json.NewDecoder(os.Stdin).Decode(&input))

	argo, message, err := argoHealth(input.Lua, input.Object.Object)
	check(err)
	evaluator, err := cel.NewStatusEvaluator(&input.Expressions)
	check(err)
	flux, err := evaluator.Evaluate(context.Background(), &input.Object)
	check(err)
	answers := map[string]string{"argo": argo, "message": message, "flux": flux.Status.String()}
	check(json.NewEncoder(os.Stdout).Encode(answers))
}
