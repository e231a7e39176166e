package budget

import (
	"cmp"
	"math"
	"sync"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

// Default returns the limit of the container, or else the memory of the machine.
var Default = sync.OnceValue(func() uint64 {
	const unknown = math.MaxInt64
	limit, _ := memlimit.FromCgroup() // There need be none.
	return min(cmp.Or(limit, unknown), cmp.Or(installed(), unknown))
})
