package store

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/aws/ratelimit"
	"github.com/aws/aws-sdk-go-v2/aws/retry"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go"
	"github.com/aws/smithy-go/logging"
	smithyhttp "github.com/aws/smithy-go/transport/http"

	"github.com/cliqueflow/cliqueflow/internal/location"
	"github.com/cliqueflow/cliqueflow/internal/usage"
)

// s3Service speaks to S3 through Amazon's SDK.
type s3Service struct {
	bucket *string
	// client is replaced when the bucket turns out to be in another region.
	client atomic.Pointer[s3.Client]
}

func openS3(ctx context.Context, place location.Place, options Options) (Store, error) {
	if url := options.S3Endpoint; url != "" && (!strings.HasPrefix(url, "http") || !strings.Contains(url, "://") || strings.Contains(url, "@")) {
		return nil, usage.Errorf("the S3 endpoint is https://HOST[:PORT] or http://HOST[:PORT], with no credentials")
	}
	transport := awshttp.NewBuildableClient().WithTransportOptions(tuneTransport).WithTransportOptions(func(t *http.Transport) {
		t.ResponseHeaderTimeout = tuning.Stall // The requests for credentials have no stallGuard.
	})
	settings, err := config.LoadDefaultConfig(ctx, config.WithDefaultRegion("us-east-1"), config.WithHTTPClient(transport), config.WithLogger(logging.Nop{}))
	if err != nil {
		return nil, fmt.Errorf("reading the AWS settings: %w", err)
	}
	s := &s3Service{bucket: &place.Bucket}
	s.client.Store(s3.NewFromConfig(settings, func(o *s3.Options) {
		o.HTTPClient = stallGuard{o.HTTPClient}
		o.Retryer = s3Retryer(cmp.Or(settings.RetryMaxAttempts, attempts))
		if options.S3Endpoint != "" {
			o.BaseEndpoint = &options.S3Endpoint
		}
		if o.BaseEndpoint != nil { // Other stores have no host for each bucket, and many no trailing checksums.
			o.UsePathStyle, o.RequestChecksumCalculation = true, aws.RequestChecksumCalculationWhenRequired
		}
	}))
	withOldKeys, err := findEscapedFolder(ctx, s, place.Name())
	b := &bucket{service: withOldKeys, place: place, address: aws.ToString(s.client.Load().Options().BaseEndpoint) + "/" + place.Bucket}
	return b, b.explain(place.Name(), err)
}

func s3Retryer(maxAttempts int) aws.Retryer {
	return retry.NewStandard(func(r *retry.StandardOptions) {
		r.MaxAttempts, r.MaxBackoff, r.RateLimiter = maxAttempts, tuning.LongestPause, ratelimit.None
		// S3 answers 409 when a conditional write meets another request for the key.
		statuses := retry.RetryableHTTPStatusCode{Codes: map[int]struct{}{http.StatusConflict: {}, http.StatusTooManyRequests: {}}}
		r.Retryables = append(r.Retryables, statuses, retry.IsErrorRetryableFunc(func(err error) aws.Ternary {
			if _, brokeOff := errors.AsType[*smithy.DeserializationError](err); brokeOff || errors.Is(err, errStalled) {
				return aws.TrueTernary
			}
			return aws.UnknownTernary
		}))
	})
}

// call makes a request, and once more if S3 says that the bucket is in another region.
func (s *s3Service) call(request func(*s3.Client) error) error {
	client := s.client.Load()
	err := request(client)
	if region := rightRegion(err); region != "" && region != client.Options().Region {
		client = s3.New(client.Options(), func(o *s3.Options) { o.Region = region })
		s.client.Store(client)
		if err = request(client); rightRegion(err) != "" {
			return fmt.Errorf("%w (the bucket is in the region %s)", s3Refusal(err), region)
		}
	}
	return s3Refusal(err)
}

// rightRegion returns the bucket's region, if an error may be due to another one.
func rightRegion(err error) string {
	answer, answered := errors.AsType[*smithyhttp.ResponseError](err)
	if answered && (answer.HTTPStatusCode() == http.StatusMovedPermanently || answer.HTTPStatusCode() == http.StatusBadRequest) {
		return answer.Response.Header.Get("X-Amz-Bucket-Region")
	}
	return ""
}

// s3Refusal takes an answer of S3 out of the SDK's error. An answer of another
// service, which was asked for credentials, says nothing of the file and stays as it is.
func s3Refusal(err error) error {
	operation, isOperation := errors.AsType[*smithy.OperationError](err)
	if !isOperation {
		return err
	}
	_, isOfAnotherService := errors.AsType[*smithy.OperationError](operation.Err)
	answer, answered := errors.AsType[*smithyhttp.ResponseError](err)
	detail, hasDetail := errors.AsType[smithy.APIError](err)
	switch {
	case isOfAnotherService || !answered || !hasDetail:
		return err
	case detail.ErrorCode() == "NoSuchBucket":
		return errNoBucket
	}
	return &refusal{status: answer.HTTPStatusCode(), code: detail.ErrorCode(), message: detail.ErrorMessage()}
}
