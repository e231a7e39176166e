package signin

import (
	"encoding/base64"
	"os"
	"strings"
	"testing"

	"github.com/cliqueflow/cliqueflow/internal/testkit"
)

// Signing sends no request.
func TestTheBrokersNameTheRegion(t *testing.T) {
	for name, value := range map[string]string{
		"AWS_ACCESS_KEY_ID": "test", "AWS_SECRET_ACCESS_KEY": "test", "AWS_EC2_METADATA_DISABLED": "true", "AWS_REGION": "us-east-1",
		"AWS_CONFIG_FILE": os.DevNull, "AWS_SHARED_CREDENTIALS_FILE": os.DevNull,
	} {
		t.Setenv(name, value)
	}
	for location, region := range map[string]string{
		"kafka://b-1.demo.abc123.c2.kafka.eu-west-1.amazonaws.com:9098/edges":         "eu-west-1",
		"kafka://boot-abc123.c1.kafka-serverless.ap-south-1.amazonaws.com:9098/edges": "ap-south-1",
		"kafka://broker:9098/edges": "us-east-1",
	} {
		token, _, err := testkit.Must(ForMSK(t.Context(), location))(t.Context())
		if signed, _ := base64.RawURLEncoding.DecodeString(token); err != nil || !strings.Contains(string(signed), "%2F"+region+"%2Fkafka-cluster") {
			t.Errorf("%s gave %s and %v", location, signed, err)
		}
	}
}
