# A Ray head asks the cloud metadata address who its provider is, unless this file is in its home folder.
{}
