// An OpenID Connect provider on a free port of the loopback address, whose sign-in page believes what it is told.
//
//	identity-provider CLIENT_ID CLIENT_SECRET
//
// It prints its issuer URL, and serves until it is stopped.
package main

import (
	"fmt"
	"log"
	"net"
	"net/http"
	"os"
	"strings"
	"sync"

	"github.com/oauth2-proxy/mockoidc"
)

const signInPage = `<!doctype html><title>Sign in</title>
<form method="post">
<label>Email <input name="email"></label>
<label>Groups <input name="groups"></label>
<button>Sign in</button>
</form>`

// askWhoSignsIn puts a form ahead of mockoidc's authorization, which signs in the next user of its queue.
func askWhoSignsIn(provider *mockoidc.MockOIDC) func(http.Handler) http.Handler {
	var oneAtATime sync.Mutex
	return func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			oneAtATime.Lock()
			defer oneAtATime.Unlock()
			if r.URL.Path == mockoidc.AuthorizationEndpoint {
				email := r.PostFormValue("email")
				if email == "" {
					w.Header().Set("Content-Type", "text/html; charset=utf-8")
					fmt.Fprint(w, signInPage)
					return
				}
				provider.QueueUser(&mockoidc.MockUser{
					Subject:       "id-of-" + email,
					Email:         email,
					EmailVerified: true,
					Groups:        strings.Fields(r.PostFormValue("groups")),
				})
			}
			next.ServeHTTP(w, r)
		})
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}

func main() {
	if len(os.Args) != 3 {
		log.Fatal("usage: identity-provider CLIENT_ID CLIENT_SECRET")
	}
	provider, err := mockoidc.NewServer(nil)
	check(err)
	provider.ClientID, provider.ClientSecret = os.Args[1], os.Args[2]
	check(provider.AddMiddleware(askWhoSignsIn(provider)))
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	check(err)
	check(provider.Start(listener, nil))
	fmt.Println(provider.Issuer())
	select {}
}
