version: v2
lint:
  use: [STANDARD, COMMENTS]
  # The services are lull.v1.Cache and lull.v1.Admin.
  except: [SERVICE_SUFFIX]
  # Their names are not ours to choose.
  ignore: [grpc]
breaking:
  use: [FILE]
