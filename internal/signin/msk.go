package signin

import (
	"cmp"
	"context"
	"fmt"
	"regexp"
	"time"

	"github.com/aws/aws-msk-iam-sasl-signer-go/signer"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/smithy-go/logging"

	"github.com/cliqueflow/cliqueflow/internal/usage"
)

var mskHost = regexp.MustCompile(`\.kafka(?:-serverless)?\.([a-z0-9-]+)\.amazonaws\.com`)

// ForMSK gives the tokens of Amazon MSK's IAM for a topic's location. Each is a request that is
// signed here, with the credentials that the AWS tools would find.
func ForMSK(ctx context.Context, location string) (Tokens, error) {
	settings, err := config.LoadDefaultConfig(ctx, config.WithLogger(logging.Nop{}))
	if err != nil {
		return nil, fmt.Errorf("reading the AWS settings: %w", err)
	}
	// The cluster's region counts, and a job's buckets may be in another.
	var ofCluster string
	if match := mskHost.FindStringSubmatch(location); match != nil {
		ofCluster = match[1]
	}
	region := cmp.Or(ofCluster, settings.Region)
	if region == "" {
		return nil, usage.Errorf("--kafka-sasl aws-msk-iam needs the cluster's region, which the names of the brokers do not tell; set AWS_REGION")
	}
	return func(ctx context.Context) (string, time.Time, error) {
		token, _, err := signer.GenerateAuthTokenFromCredentialsProvider(ctx, region, settings.Credentials)
		if err != nil {
			err = fmt.Errorf("signing in to Amazon MSK: %w", err)
		}
		// It names no expiry, since the credentials may end before the token would.
		return token, time.Time{}, err
	}, nil
}
